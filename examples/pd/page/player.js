// The receiver's media player. The position runs on between notifications.

import { $, mediaTime } from './dom.js';

const playing = 0;
/** @type {Map<number | null, string>} */
const stateNames = new Map([[-1, 'Idle'], [playing, 'Playing'], [1, 'Paused'], [2, 'Ended'], [3, 'Encrypted']]);

/** @typedef {{state: number | null, rate: number, position: number}} Playback */

export class Player {
  /** @type {Playback} */
  #known = { state: null, rate: 1, position: 0 };
  #since = performance.now();

  /**
   * Takes any of state, rate and position (in seconds), as of now.
   * @param {Partial<Playback>} change
   */
  set(change) {
    this.#known = { ...this.#known, position: this.#position(), ...change };
    this.#since = performance.now();
    const { state, rate } = this.#known;
    const speed = state === playing && rate !== 1 ? ` at ${rate}×` : '';
    $('state').textContent = (stateNames.get(state) ?? '') + speed;
    this.show();
  }

  show() {
    $('position').textContent = mediaTime(this.#position());
  }

  #position() {
    const { state, rate, position } = this.#known;
    return state === playing ? position + rate * (performance.now() - this.#since) / 1000 : position;
  }
}
