// A CSS-WC server or client made of dvbcss-protocols, on loopback.
//
//   wallclock.js server [followup]   prints its port; its clock is Unix time
//   wallclock.js client PORT         prints its clock and bound in ns, 20 times a second
const dgram = require("dgram");
const { CorrelatedClock, DateNowClock } = require("dvbcss-clocks");
const { WallClock } = require("dvbcss-protocols");

const [role, arg] = process.argv.slice(2);
const clock = new CorrelatedClock(new DateNowClock({ tickRate: 1e9, maxFreqErrorPpm: 50 }), { tickRate: 1e9 });
const socket = dgram.createSocket("udp4");

socket.bind(0, "127.0.0.1", () => {
  if (role === "server") {
    WallClock.createBinaryUdpServer(socket, clock, { followup: arg === "followup" });
    console.log(`port: ${socket.address().port}`);
    return;
  }
  const dest = { address: "127.0.0.1", port: Number(arg) };
  WallClock.createBinaryUdpClient(socket, clock, { dest, requestInterval: 200 });
  setInterval(() => {
    if (!clock.isAvailable()) return;
    const now = clock.now();
    console.log(`now: ${BigInt(Math.round(now))} ${Math.ceil(clock.dispersionAtTime(now) * 1e9)}`);
  }, 50);
});
setTimeout(() => process.exit(), 120000);
