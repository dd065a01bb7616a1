// Event-stream events, newest first.

import { $, choices, element, mediaTime } from './dom.js';

const maxShown = 50;
const maxAnswers = 26;

/** @param {import('./secondscreen.js').StreamEvent} event */
export function showEvent({ scheme, value, time, data }) {
  const text = typeof data === 'string' ? data : `base64: ${btoa(Array.from(data, (byte) => String.fromCharCode(byte)).join(''))}`;
  const body = quiz(text) ?? [element('p', { className: 'data', dir: 'auto' }, text)];
  const source = [mediaTime(time), scheme, value].filter(Boolean).join(' · ');
  $('events').prepend(element('article', { className: 'card' }, ...body, element('p', { className: 'quiet' }, source)));
  $('events').children[maxShown]?.remove();
}

/**
 * Lays out {"question": ..., "answers": [...]}, or returns null. The choice stays on the phone.
 * @param {string} text
 */
function quiz(text) {
  let question, answers;
  try {
    ({ question, answers } = JSON.parse(text));
  } catch {
    return null;
  }
  const plain = (/** @type {unknown} */ answer) => ['string', 'number'].includes(typeof answer);
  if (typeof question !== 'string' || !Array.isArray(answers) || answers.length > maxAnswers || !answers.every(plain)) {
    return null;
  }
  return [
    element('h3', { dir: 'auto' }, question),
    element('div', { className: 'answers' }, ...choices(answers.map(String))),
  ];
}
