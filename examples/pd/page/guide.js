// What is on now and next.

import { $, clockTime, element, textElement } from './dom.js';
import { pick } from './secondscreen.js';

/** @import { Client, Program } from './secondscreen.js' */

/** @param {Client} tv */
export function followGuide(tv) {
  /** @type {Program | null} */
  let current = null;
  const showProgress = () => {
    const bar = $('now').querySelector('progress');
    if (bar && current?.end) bar.value = (+tv.wallClock() - +current.start) / (+current.end - +current.start);
  };
  tv.on('nowNext', ({ service, now, next }) => {
    const name = [service.channel, pick(service.names)?.value].filter(Boolean).join(' ');
    $('service').textContent = name || service.id || 'No service';
    $('now').replaceChildren(...nowLines(now, tv.wallClock()));
    $('next').replaceChildren(...nextLines(next, tv.wallClock()));
    current = now;
    showProgress();
  });
  setInterval(showProgress, 1000);
}

const title = (/** @type {Program} */ program) => pick(program.titles) ?? { value: 'Untitled programme' };

/**
 * @param {Program | null} program
 * @param {Date} now
 */
function nowLines(program, now) {
  if (!program) return [element('p', { className: 'quiet' }, 'The guide lists nothing for now.')];
  return [
    textElement('h2', title(program)),
    textElement('p', pick(program.descriptions), 'quiet'),
    element('p', { className: 'label' }, `Now · ${clockTime(program.start, now)} – ${program.end ? clockTime(program.end, now) : ''}`),
    ...program.end ? [element('progress', { ariaLabel: 'Time gone of this programme' })] : [],
  ];
}

/**
 * @param {Program | null} program
 * @param {Date} now
 */
function nextLines(program, now) {
  if (!program) return [];
  return [element('p', { className: 'label' }, `Next · ${clockTime(program.start, now)}`), textElement('h3', title(program))];
}
