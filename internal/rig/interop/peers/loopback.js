// The SSDP libraries skip internal interfaces, so present loopback as an
// ordinary one. Require this before them.
const os = require('os');

os.networkInterfaces = () => ({
  lo: [{ address: '127.0.0.1', netmask: '255.0.0.0', family: 'IPv4', internal: false }],
});
