// Shows the emergency alerts in force, in the language that the viewer chooses.

import { $, choices, clockTime, element, textElement, webURL } from './dom.js';
import { pick } from './secondscreen.js';

/** @import { Alert, Client, Media } from './secondscreen.js' */

const urgentPriority = 3;
/** @type {Map<string, 'img' | 'audio' | 'video'>} */
const mediaTags = new Map([['image', 'img'], ['audio', 'audio'], ['video', 'video']]);

// A table that cannot be read may still be a warning.
const unreadable = {
  priority: urgentPriority,
  texts: [{ lang: 'en', value: 'The TV sent an alert that this page cannot read. Look at the TV.' }],
};

/** @param {Client} tv */
export function followAlerts(tv) {
  /** @type {Alert[]} */
  let alerts = [];
  let preferred = navigator.languages;
  let shown = ''; // what the cards were made from

  // It redraws only if something changed, since that stops any media that is playing.
  function show() {
    const wanted = JSON.stringify([alerts, preferred]);
    if (wanted === shown) return;
    shown = wanted;
    offerLanguages();
    $('alerts').replaceChildren(...alerts.map((a) => card(tv, a, preferred)));
  }

  function offerLanguages() {
    const texts = alerts.flatMap((a) => [...a.texts, ...a.headlines]).filter((t) => t.lang);
    const langs = [...new Set(texts.map((t) => t.lang))];
    const buttons = choices(langs.map(languageName), langs.indexOf(pick(texts, preferred)?.lang ?? ''), (i) => {
      preferred = [langs[i], ...navigator.languages];
      show();
      $('languages').querySelectorAll('button')[i]?.focus();
    });
    $('languages').replaceChildren(...langs.length > 1 ? buttons : []);
  }

  tv.on('alerts', (inForce) => {
    alerts = [
      ...inForce.filter((a) => a.error).map((a) => ({ ...a, ...unreadable })),
      ...inForce.filter((a) => !a.error && !['restricted', 'private'].includes(a.audience)),
    ];
    show();
  });
}

/** @type {(a: string, b: string) => boolean} */
const sameLanguage = (a, b) => a.split('-')[0] === b.split('-')[0];

/**
 * Names a language in itself.
 * @param {string} lang
 */
function languageName(lang) {
  try {
    return new Intl.DisplayNames([lang], { type: 'language' }).of(lang) ?? lang;
  } catch {
    return lang;
  }
}

/**
 * @param {Client} tv
 * @param {Alert} message
 * @param {readonly string[]} preferred
 */
function card(tv, message, preferred) {
  const tone = message.priority >= urgentPriority ? 'urgent' : '';
  const until = message.expires && `until ${clockTime(message.expires, new Date())}`;
  const lang = pick(message.media.filter((m) => m.lang), preferred)?.lang ?? '';
  // Spoken versions are translations of one another. Any other file may be the only one of its kind.
  const media = message.media.filter((m) => !m.lang || !m.type.endsWith('Audio') || sameLanguage(m.lang, lang));
  return element('article', { className: `card alert ${tone}` },
    element('p', { className: 'label' }, [message.issuer, until, message.offAir && 'no longer broadcast'].filter(Boolean).join(' · ')),
    textElement('h2', pick(message.headlines, preferred) ?? { value: message.eventCode.value || 'Emergency alert' }),
    textElement('p', pick(message.texts, preferred), 'message'),
    ...media.map((m) => figure(tv, m)));
}

/**
 * Embeds what the receiver serves, links to what the web serves, and only names the rest.
 * @param {Client} tv
 * @param {Media} media
 */
function figure(tv, media) {
  const [url, alternate] = [media.url, media.alternateURL].map((reference) => tv.mediaURL(reference) ?? webURL(reference, new URL(location.href)));
  const name = media.description || media.url;
  const caption = (/** @type {URL | null} */ href) => element('figcaption', { className: 'quiet', dir: 'auto' },
    href ? element('a', { href: href.href, target: '_blank', rel: 'noopener noreferrer' }, name) : name);
  const tag = mediaTags.get(media.contentType.split('/')[0]);
  if (!tag || url?.origin !== location.origin) return element('figure', {}, caption(url ?? alternate));

  const embedded = tag === 'img' ? element(tag, { alt: name }) : element(tag, { controls: true, preload: 'metadata' });
  const result = element('figure', { className: media.type === 'EventSymbol' ? 'symbol' : '' }, embedded, caption(null));
  embedded.onerror = () => result.replaceChildren(caption(alternate ?? url));
  embedded.src = url.href;
  return result;
}
