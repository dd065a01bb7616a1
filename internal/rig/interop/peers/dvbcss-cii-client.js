// Follows the CSS-CII URL in the first argument with dvbcss-protocols, and
// prints its view of the state after each change.
const WebSocket = require('ws');
const { CII } = require('dvbcss-protocols');

const socket = new WebSocket(process.argv[2]);
socket.on('close', (code) => console.log('closed:', code));
CII.createCIIClient(socket, {}).on('change', (cii) => {
  const timelines = cii.timelines.map((t) => `${t.timelineSelector}@${t.unitsPerSecond}/${t.unitsPerTick}`);
  console.log('content:', cii.protocolVersion, cii.contentId, cii.contentIdStatus, cii.presentationStatus);
  console.log('endpoints:', cii.wcUrl, cii.tsUrl);
  console.log('timelines:', timelines.join(' '));
});
