// Finds a DIAL device with peer-dial and reads its ATSC application.
require('./loopback');
const { Client } = require('peer-dial');

const client = new Client();
client.once('found', (location) => {
  console.log('location:', location);
  client.getDialDevice(location, (device, err) => {
    if (err) throw err;
    console.log('name:', device.friendlyName);
    device.getAppInfo('ATSC', (info, err) => {
      if (err) throw err;
      console.log('state:', info.state);
      console.log('wsURL:', info.additionalData.X_ATSC_WSURL);
    });
  });
});
client.start();
