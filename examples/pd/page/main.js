// A Companion Device of ATSC A/338, in a browser.

import { Alerts } from './alerts.js';
import { followApp } from './app.js';
import { connectBeside, stayConnected } from './connection.js';
import { $ } from './dom.js';
import { showEvent } from './events.js';
import { Guide } from './guide.js';
import { Player } from './player.js';

/** @import { Connection, Fields } from './connection.js' */
/** @typedef {{query?: string, take: (message: Fields) => void}} Topic */

const schemes = new Set([
  'urn:example:quiz',
  'tag:secondscreen,2026:activation',
  ...new URLSearchParams(location.search).getAll('scheme').filter(Boolean),
]);

/** @type {Connection | null} */
let tv = null; // the connection, while there is one
/** @type {Connection | null} */
let guideTV = null; // the connection that carries the guide
let skew = 0; // ms by which the TV's clock is ahead of ours
const now = () => Date.now() + skew;

/** @type {Connection['call']} */
const call = async (method, params) => {
  if (!tv) throw new Error('there is no connection');
  return tv.call(method, params);
};

const alerts = new Alerts(() => Date.now()); // A TV whose clock is wrong must not hide an alert.
const guide = new Guide(now, async (service) => {
  if (!guideTV) throw new Error('there is no connection');
  return (await guideTV.call('org.atsc.query.serviceGuideUrls', { service })).urlList;
});
const player = new Player();

// A notification has the properties of its query's result, so one function takes both.
const topics = new Map(/** @type {[string, Topic][]} */ ([
  ['alertingChange', { take: takeAlertNews }],
  ['serviceChange', { query: 'service', take: (m) => guide.tune(m.service) }],
  ['rmpPlaybackStateChange', { query: 'rmpPlaybackState', take: (m) => player.set({ state: m.playbackState }) }],
  ['rmpPlaybackRateChange', { query: 'rmpPlaybackRate', take: (m) => player.set({ rate: m.playbackRate }) }],
  ['rmpMediaTimeChange', { query: 'rmpMediaTime', take: (m) => player.set({ position: m.currentTime }) }],
]));

/** @param {Connection} connection */
async function opened(connection) {
  tv = connection;
  await readClock();
  // Subscribe first and query second, so that no change falls between the two.
  await call('org.atsc.subscribe', { msgType: [...topics.keys()] });
  for (const schemeIdUri of schemes) {
    await call('org.atsc.eventStream.subscribe', { schemeIdUri })
      .catch((error) => console.warn(`no events of ${schemeIdUri}:`, error));
  }
  await queryAlerts();
  for (const { query, take } of topics.values()) {
    if (query) take(await call(`org.atsc.query.${query}`));
  }
  showStatus('Connected');
  followGuide(connection);
}

/**
 * Follows the guide on a connection of its own, and on main once that is refused or lost.
 * @param {Connection} main
 */
async function followGuide(main) {
  for (const connection of new Set([await connectBeside(main, guideNotified), main])) {
    try {
      await connection.call('org.atsc.subscribe', { msgType: ['serviceGuideChange'] });
    } catch (error) {
      console.info('no news of the guide:', error);
    }
    if (tv !== main) return;
    guideTV = connection;
    guide.reload();
    await connection.closed;
  }
}

/**
 * @param {string} method
 * @param {Fields} params
 */
function guideNotified(method, params) {
  if (method === 'org.atsc.notify' && params.msgType === 'serviceGuideChange') guide.reload();
}

/**
 * Some receivers notify only what is new, so only the query shows what has left the air.
 * @param {Fields} news
 */
function takeAlertNews({ alertList = [] }) {
  alerts.takeNews(alertList);
  queryAlerts();
}

async function queryAlerts() {
  try {
    const { alertList } = await call('org.atsc.query.alerting', { alertingTypes: ['AEAT'] });
    if (alertList) alerts.takeAll(alertList);
  } catch (error) {
    console.info('no list of alerts:', error); // Those that are known stay.
  }
}

/**
 * @param {string} method
 * @param {Fields} params
 */
function notified(method, params) {
  if (method === 'org.atsc.notify') topics.get(params.msgType)?.take(params);
  guideNotified(method, params);
  if (method === 'org.atsc.eventStream.event') showEvent(params);
}

function lost() {
  tv = guideTV = null;
  player.set({ state: null });
  showStatus('Reconnecting…');
}

/** @param {string} text */
function showStatus(text) {
  document.body.classList.toggle('connected', tv !== null);
  if ($('status').textContent !== text) $('status').textContent = text;
}

async function readClock() {
  const { wallClock } = await call('org.atsc.query.rmpWallClockTime');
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
followApp();
