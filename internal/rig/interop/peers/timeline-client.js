// Follows a PTS timeline with dvbcss-protocols, at the URL in the first argument.
// Its wall clock stands at 12 s, so each position that it prints is exact.
const WebSocket = require('ws');
const { Correlation, CorrelatedClock, DateNowClock } = require('dvbcss-clocks');
const { createTSClient } = require('dvbcss-protocols').TimelineSynchronisation;

const wall = new CorrelatedClock(new DateNowClock(), {
  tickRate: 1e9,
  speed: 0,
  correlation: new Correlation(0, 12e9),
});
const timeline = new CorrelatedClock(wall, { tickRate: 90000 });
const socket = new WebSocket(process.argv[2]);
createTSClient(socket, timeline, { contentIdStem: 'dvb://233a', timelineSelector: 'urn:dvb:css:timeline:pts' });

socket.on('message', () => {
  const position = timeline.isAvailable() ? `${Math.round(timeline.now())} x${timeline.speed}` : 'unavailable';
  console.log(`event: ${position}`);
});
socket.on('close', (code) => console.log(`event: close ${code}`));
