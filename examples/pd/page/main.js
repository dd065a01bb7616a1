// A Companion Device of ATSC A/338, in a browser.

import { Alerts } from './alerts.js';
import { stayConnected } from './connection.js';
import { $ } from './dom.js';
import { showEvent } from './events.js';
import { Guide } from './guide.js';
import { Player } from './player.js';

const schemes = new Set([
  'urn:example:quiz',
  'tag:secondscreen,2026:activation',
  ...new URLSearchParams(location.search).getAll('scheme').filter(Boolean),
]);

let tv = null; // the connection, while there is one
let skew = 0; // ms by which the TV's clock is ahead of ours
const now = () => Date.now() + skew;

const alerts = new Alerts(now);
const guide = new Guide(now, async (service) => (await tv.call('org.atsc.query.serviceGuideUrls', { service })).urlList);
const player = new Player();

// A notification has the properties of its query's result, so one function takes both.
const topics = new Map([
  ['alertingChange', { query: 'alerting', params: { alertingTypes: ['AEAT'] }, take: (m) => alerts.set(m.alertList) }],
  ['serviceChange', { query: 'service', take: (m) => guide.tune(m.service) }],
  ['serviceGuideChange', { take: () => guide.reload() }],
  ['rmpPlaybackStateChange', { query: 'rmpPlaybackState', take: (m) => player.set({ state: m.playbackState }) }],
  ['rmpPlaybackRateChange', { query: 'rmpPlaybackRate', take: (m) => player.set({ rate: m.playbackRate }) }],
  ['rmpMediaTimeChange', { query: 'rmpMediaTime', take: (m) => player.set({ position: m.currentTime }) }],
]);

async function opened(connection) {
  tv = connection;
  await readClock();
  // Subscribe first and query second, so that no change falls between the two.
  await tv.call('org.atsc.subscribe', { msgType: [...topics.keys()] });
  for (const schemeIdUri of schemes) {
    await tv.call('org.atsc.eventStream.subscribe', { schemeIdUri })
      .catch((error) => console.warn(`no events of ${schemeIdUri}:`, error));
  }
  for (const { query, params, take } of topics.values()) {
    if (query) take(await tv.call(`org.atsc.query.${query}`, params));
  }
  showStatus('Connected');
}

function notified(method, params) {
  if (method === 'org.atsc.notify') topics.get(params.msgType)?.take(params);
  if (method === 'org.atsc.eventStream.event') showEvent(params);
}

function lost() {
  tv = null;
  player.set({ state: null });
  showStatus('Reconnecting…');
}

function showStatus(text) {
  document.body.classList.toggle('connected', tv !== null);
  if ($('status').textContent !== text) $('status').textContent = text;
}

async function readClock() {
  const { wallClock } = await tv.call('org.atsc.query.rmpWallClockTime');
  skew = Date.parse(wallClock) - Date.now() || 0;
}

// A socket can die unnoticed, as when a phone sleeps. An unanswered call closes it.
const probe = () => document.body.classList.contains('connected') && readClock().catch(() => {});
setInterval(probe, 15_000);
document.addEventListener('visibilitychange', probe);

setInterval(() => player.show(), 200);
setInterval(() => {
  alerts.show();
  guide.show();
}, 1000);

stayConnected({ opened, notified, lost });
