// The only way in which broadcast text enters the page: as text nodes.

/**
 * Returns an element of index.html.
 * @param {string} id
 */
export const $ = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Makes an element. Strings among the children become text; absent ones are skipped.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string | undefined)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child !== undefined));
  return node;
}

/**
 * Makes an element that holds a {lang, value} text, in that text's direction.
 * @param {'h2' | 'h3' | 'p'} tag
 * @param {{lang?: string, value: string} | undefined} text
 */
export function textElement(tag, text, className = '') {
  return element(tag, { className, lang: text?.lang ?? '', dir: 'auto' }, text?.value);
}

/**
 * Makes buttons of which at most one is pressed, and calls choose with its index.
 * @param {string[]} labels
 * @param {number} pressed
 * @param {(index: number) => void} choose
 * @returns {HTMLButtonElement[]}
 */
export function choices(labels, pressed = -1, choose = () => {}) {
  const press = (/** @type {number} */ index) => buttons.forEach((b, i) => b.setAttribute('aria-pressed', String(i === index)));
  const buttons = labels.map((label, i) => element('button', {
    dir: 'auto',
    onclick() {
      press(i);
      choose(i);
    },
  }, label));
  press(pressed);
  return buttons;
}

/**
 * Resolves a reference to an http or https URL. Anything else gives null.
 * @param {string} reference
 * @param {URL} base
 */
export function webURL(reference, base) {
  try {
    const url = new URL(reference, base);
    return reference && ['http:', 'https:'].includes(url.protocol) ? url : null;
  } catch {
    return null;
  }
}

/**
 * Formats a time of day, with the date unless it is near now.
 * @param {Date} time
 * @param {Date} now
 */
export function clockTime(time, now) {
  const near = Math.abs(+time - +now) < 12 * 3600e3;
  return time.toLocaleString([], { timeStyle: 'short', dateStyle: near ? undefined : 'medium' });
}

/**
 * Formats seconds as m:ss or h:mm:ss.
 * @param {number} seconds
 */
export function mediaTime(seconds) {
  const whole = Math.floor(Math.max(seconds, 0));
  const [h, m, s] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  const pad = (/** @type {number} */ n) => String(n).padStart(2, '0');
  return h ? `${h}:${pad(m)}:${pad(s)}` : `${m}:${pad(s)}`;
}
