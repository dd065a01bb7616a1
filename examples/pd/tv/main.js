// The screen of the simulated receiver. It shows the view that pd sends, and
// posts what the viewer does.

import { $, element } from '../page/dom.js';
import { Remote } from './remote.js';

/**
 * @typedef {{label: string, path: string}} Action Something that the viewer can do.
 * @typedef {{name: string, state: string, actions: Action[] | null}} Row
 * @typedef {{run: number, name: string, url: string, shown: boolean, active: boolean}} Frame
 * @typedef {{id: number, question: string, detail: string, notice: boolean}} Prompt
 * @typedef {{channel: string, ask: boolean, keyset: number,
 *   frames: Frame[] | null, prompt: Prompt | null, apps: Row[] | null, saved: Row[] | null}} View
 */

const ask = /** @type {HTMLInputElement} */ ($('ask'));
const exit = /** @type {HTMLButtonElement} */ ($('exit'));

/** @type {Map<number, HTMLIFrameElement>} */
const frames = new Map(); // by run
/** @type {HTMLIFrameElement | undefined} */
let active;
const remote = new Remote($('remote'), (key) => active?.contentWindow?.postMessage({ remoteKey: key }, '*'));

/** @param {string} path */
async function post(path) {
  const response = await fetch(path, { method: 'POST' });
  $('status').textContent = response.ok ? 'On' : await response.text();
}

/**
 * A suspended application keeps its frame, and so its state. A released one loses it.
 * @param {Frame[]} wanted
 */
function showFrames(wanted) {
  for (const [run, frame] of frames) {
    if (wanted.some((w) => w.run === run)) continue;
    frame.remove();
    frames.delete(run);
  }
  active = undefined;
  for (const w of wanted) {
    let frame = frames.get(w.run);
    if (!frame) {
      frame = element('iframe', { title: w.name, tabIndex: -1 });
      frame.sandbox.add('allow-scripts', 'allow-same-origin', 'allow-forms'); // The origin is the application's own.
      frame.src = w.url;
      frames.set(w.run, frame);
      $('frames').append(frame);
    }
    frame.classList.toggle('unseen', !w.shown);
    if (w.active) active = frame;
  }
}

/**
 * A prompt takes no answer in its first half second, so that an application cannot
 * put one under a click that was meant for another.
 * @param {Prompt} prompt
 */
function promptCard({ id, question, detail, notice }) {
  const buttons = (notice ? ['Close'] : ['Yes', 'No']).map((label) => {
    const answer = label === 'No' ? 'no' : 'yes';
    return element('button', { className: answer, disabled: true, onclick: () => post(`answer?id=${id}&is=${answer}`) }, label);
  });
  setTimeout(() => buttons.forEach((b) => { b.disabled = false; }), 500);
  return element('article', { className: 'card' }, element('h3', {}, question), element('p', { dir: 'auto' }, detail), ...buttons);
}

/** @param {Row} row */
function listItem({ name, state, actions }) {
  return element('li', {},
    element('span', { className: 'name', dir: 'auto' }, name),
    element('span', { className: `state ${state}` }, state),
    ...(actions ?? []).map(({ label, path }) => element('button', { onclick: () => post(path) }, label)));
}

/**
 * Fills an element, unless it shows these values already: a button that is replaced loses a click.
 * @template T
 * @param {string} id
 * @param {T[]} values
 * @param {(value: T) => Node} draw
 */
function fill(id, values, draw) {
  const json = JSON.stringify(values);
  if ($(id).dataset.json === json) return;
  $(id).dataset.json = json;
  $(id).replaceChildren(...values.map(draw));
}

/** @param {Partial<View>} view */
function show(view) {
  $('channel').textContent = view.channel ?? '';
  ask.checked = view.ask ?? false;
  showFrames(view.frames ?? []);
  exit.disabled = !active;
  remote.enable(view.keyset ?? 0);
  fill('prompts', view.prompt ? [view.prompt] : [], promptCard);
  fill('apps', view.apps ?? [], listItem);
  fill('saved', view.saved ?? [], listItem);
}

/** @param {boolean} on */
function showPower(on) {
  document.body.classList.toggle('connected', on);
  $('status').textContent = on ? 'On' : 'Off';
  if (!on) show({});
}

ask.onchange = () => post(`ask?is=${ask.checked ? 'yes' : 'no'}`);
exit.onclick = () => post('exit');
new ResizeObserver(() => $('screen').style.setProperty('--scale', String($('screen').clientWidth / 1280))).observe($('screen'));

const views = new EventSource('view');
views.onopen = () => showPower(true);
views.onerror = () => showPower(false);
views.onmessage = (event) => show(JSON.parse(event.data));
