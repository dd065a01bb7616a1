// The only way in which broadcast text enters the page: as text nodes.

export const $ = (id) => document.getElementById(id);

/** Makes an element. Strings among the children become text; absent ones are skipped. */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

/** Makes an element that holds a {lang, value} text, in that text's direction. */
export function textElement(tag, text, className = '') {
  return element(tag, { className, lang: text?.lang ?? '', dir: 'auto' }, text?.value);
}

/** Makes buttons of which at most one is pressed, and calls choose with its index. */
export function choices(labels, pressed, choose = () => {}) {
  const press = (index) => buttons.forEach((b, i) => b.setAttribute('aria-pressed', i === index));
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

/** Resolves a reference to an http or https URL. Anything else gives null. */
export function webURL(reference, base) {
  try {
    const url = new URL(reference, base);
    return reference && ['http:', 'https:'].includes(url.protocol) ? url : null;
  } catch {
    return null;
  }
}

/** Formats milliseconds since 1970 as a time of day, with the date unless it is near now. */
export function clockTime(time, now) {
  const near = Math.abs(time - now) < 12 * 3600e3;
  return new Date(time).toLocaleString([], { timeStyle: 'short', dateStyle: near ? undefined : 'medium' });
}

/** Formats seconds as m:ss or h:mm:ss. */
export function mediaTime(seconds) {
  const whole = Math.floor(Math.max(seconds, 0));
  const [h, m, s] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  const pad = (n) => String(n).padStart(2, '0');
  return h ? `${h}:${pad(m)}:${pad(s)}` : `${m}:${pad(s)}`;
}
