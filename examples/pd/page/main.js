// A Companion Device of ATSC A/338, in a browser. secondscreen.js is served by the Go package a338/web.

import { followAlerts } from './alerts.js';
import { followApp } from './app.js';
import { $ } from './dom.js';
import { showEvent } from './events.js';
import { followGuide } from './guide.js';
import { followPlayer } from './player.js';
import { connect } from './secondscreen.js';

const schemes = new Set([
  'urn:example:quiz',
  'tag:secondscreen,2026:activation',
  ...new URLSearchParams(location.search).getAll('scheme').filter(Boolean),
]);
const statusNames = { connecting: 'Connecting…', connected: 'Connected', disconnected: 'Reconnecting…', closed: 'Closed' };

const tv = connect(location.origin);
tv.on('status', ({ state, error }) => {
  if (error) console.info('no connection to the TV:', error);
  document.body.classList.toggle('connected', state === 'connected');
  if ($('status').textContent !== statusNames[state]) $('status').textContent = statusNames[state];
});
for (const scheme of schemes) tv.onEvent(scheme, showEvent);
followAlerts(tv);
followGuide(tv);
followPlayer(tv);
followApp();
