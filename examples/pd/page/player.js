// The state and the position of the receiver's media player.

import { $, mediaTime } from './dom.js';

const stateNames = { unknown: '', idle: 'Idle', playing: 'Playing', paused: 'Paused', ended: 'Ended', encrypted: 'Encrypted' };

/** @param {import('./secondscreen.js').Client} tv */
export function followPlayer(tv) {
  const showPosition = () => { $('position').textContent = mediaTime(tv.position()); };
  tv.on('playback', ({ state, rate }) => {
    $('state').textContent = stateNames[state] + (state === 'playing' && rate !== 1 ? ` at ${rate}×` : '');
    showPosition();
  });
  setInterval(showPosition, 200);
}
