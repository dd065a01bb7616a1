// Searches with node-ssdp for the target in the first argument.
require('./loopback');
const { Client } = require('node-ssdp');

const client = new Client();
client.once('response', (headers) => {
  for (const name of ['ST', 'USN', 'LOCATION']) console.log(`${name}:`, headers[name]);
});
client.search(process.argv[2]);
setTimeout(() => {}, 30000); // node-ssdp's sockets do not keep the process alive
