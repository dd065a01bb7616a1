// The remote control: buttons, and the keyboard's keys of the same names.

import { element } from '../page/dom.js';

// The bits of an application's keyset.
const [red, green, yellow, blue, navigation, vcr, scroll, info, numeric] = Array.from({ length: 9 }, (_, bit) => 1 << bit);

/** @typedef {[label: string, key: string, keyCode: number, set: number, className?: string]} Key */

/** @type {Key[]} */
const keys = [
  ['Red', 'ColorF0Red', 403, red, 'red'],
  ['Green', 'ColorF1Green', 404, green, 'green'],
  ['Yellow', 'ColorF2Yellow', 405, yellow, 'yellow'],
  ['Blue', 'ColorF3Blue', 406, blue, 'blue'],
  ['Back', 'Backspace', 461, navigation],
  ['▲', 'ArrowUp', 38, navigation],
  ['Info', 'Info', 457, info],
  ['◀', 'ArrowLeft', 37, navigation],
  ['OK', 'Enter', 13, navigation],
  ['▶', 'ArrowRight', 39, navigation],
  ['Pg−', 'PageUp', 33, scroll],
  ['▼', 'ArrowDown', 40, navigation],
  ['Pg+', 'PageDown', 34, scroll],
  ['Play', 'MediaPlay', 415, vcr],
  ['Pause', 'MediaPause', 19, vcr],
  ['Stop', 'MediaStop', 413, vcr],
  ...[...'123456789'].map((digit) => /** @type {Key} */ ([digit, digit, digit.charCodeAt(0), numeric])),
  ['«', 'MediaRewind', 412, vcr],
  ['0', '0', 48, numeric],
  ['»', 'MediaFastForward', 417, vcr],
];

export class Remote {
  /**
   * @param {HTMLElement} parent
   * @param {(key: {key: string, keyCode: number}) => void} press
   */
  constructor(parent, press) {
    this.buttons = keys.map(([label, key, keyCode, , className = '']) =>
      element('button', { className, disabled: true, onclick: () => press({ key, keyCode }) }, label));
    parent.append(...this.buttons);
    document.addEventListener('keydown', (event) => {
      const button = this.buttons[keys.findIndex(([, key]) => key === event.key)];
      const forAnotherButton = event.key === 'Enter' && event.target instanceof HTMLButtonElement && !this.buttons.includes(event.target);
      if (!button || button.disabled || forAnotherButton) return;
      event.preventDefault();
      button.click();
    });
  }

  /**
   * Enables just the keys that the application asked for.
   * @param {number} keyset
   */
  enable(keyset) {
    keys.forEach(([, , , set], i) => { this.buttons[i].disabled = !(keyset & set); });
  }
}
