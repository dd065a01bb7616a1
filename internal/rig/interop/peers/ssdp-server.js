// Advertises with node-ssdp the type, UDN and location in the arguments, and
// says goodbye on SIGTERM.
require('./loopback');
const { Server } = require('node-ssdp');

const [type, udn, location] = process.argv.slice(2);
const server = new Server({ udn, location, sourcePort: 1900 });
server.addUSN(type);
server.start().then(() => console.log('ready'));
process.on('SIGTERM', () => {
  server.advertise(false);
  setTimeout(() => process.exit(), 200);
});
