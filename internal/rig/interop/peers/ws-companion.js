// Subscribes to alerts at the WebSocket URL in the first argument, and prints
// the first one in base64.
const WebSocket = require('ws');

const socket = new WebSocket(process.argv[2], { origin: 'http://companion.example' });
socket.on('open', () => {
  socket.send(JSON.stringify({ jsonrpc: '2.0', id: 51, method: 'org.atsc.subscribe', params: { msgType: ['alertingChange'] } }));
});
socket.on('message', (data) => {
  const { id, result, method, params } = JSON.parse(data);
  if (id === 51) console.log('subscribed:', JSON.stringify(result));
  if (method === 'org.atsc.notify' && params.msgType === 'alertingChange') {
    for (const alert of params.alertList) {
      console.log(`${alert.alertingType}:`, Buffer.from(alert.alertingFragment).toString('base64'));
    }
  }
});
