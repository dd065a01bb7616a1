// Shows the receiver's current emergency alerts, in the language that the viewer chooses.

import { parseAEAT, standing } from './aeat.js';
import { applicationURL } from './connection.js';
import { $, choices, clockTime, element, textElement, webURL } from './dom.js';
import { pick, sameLanguage } from './xml.js';

const urgentPriority = 3;
const mediaTags = new Map([['image', 'img'], ['audio', 'audio'], ['video', 'video']]);

// A table that cannot be read may still be a warning.
const unreadable = {
  priority: urgentPriority,
  headlines: [],
  texts: [{ lang: 'en', value: 'The TV sent an alert that this page cannot read. Look at the TV.' }],
  media: [],
};

export class Alerts {
  #now;
  #xml = '';
  #messages = [];
  #preferred = navigator.languages;
  #shown = null; // what the cards were made from

  constructor(now) {
    this.#now = now;
  }

  /** Takes an alertList. An empty one withdraws the alerts; one without an AEAT leaves them. */
  set(alertList) {
    const xml = alertList.length ? alertList.find((a) => a.alertingType === 'AEAT')?.alertingFragment : '';
    if (xml === undefined || xml === this.#xml) return;
    this.#xml = xml;
    try {
      this.#messages = xml ? parseAEAT(xml) : [];
    } catch (error) {
      console.warn('cannot read the AEAT:', error);
      this.#messages = [unreadable];
    }
    this.#offerLanguages();
    this.#shown = null;
    this.show();
  }

  /** Redraws only if something changed, since that stops any media that is playing. */
  show() {
    const now = this.#now();
    const inForce = (m) => !(m.effective > now || m.expires <= now);
    const shown = this.#messages.map((m) => [m.effective > now, m.expires <= now]).join() + this.#preferred;
    if (shown === this.#shown) return;
    this.#shown = shown;
    const messages = standing(this.#messages, now).sort((a, b) => inForce(b) - inForce(a));
    $('alerts').replaceChildren(...messages.map((m) => card(m, inForce(m), this.#preferred, now)));
  }

  #offerLanguages() {
    const texts = standing(this.#messages, this.#now()).flatMap((m) => [...m.texts, ...m.headlines]).filter((t) => t.lang);
    const langs = [...new Set(texts.map((t) => t.lang))];
    const buttons = choices(langs.map(languageName), langs.indexOf(pick(texts, this.#preferred)?.lang), (i) => {
      this.#preferred = [langs[i], ...navigator.languages];
      this.show();
    });
    $('languages').replaceChildren(...langs.length > 1 ? buttons : []);
  }
}

/** Names a language in itself. */
function languageName(lang) {
  try {
    return new Intl.DisplayNames([lang], { type: 'language' }).of(lang);
  } catch {
    return lang;
  }
}

function card(message, inForce, preferred, now) {
  const tone = !inForce ? 'inactive' : message.priority >= urgentPriority ? 'urgent' : '';
  const lang = pick(message.media.filter((m) => m.lang), preferred)?.lang;
  // Spoken versions are translations of one another. Any other file may be the only one of its kind.
  const media = message.media.filter((m) => !m.lang || !m.purpose.endsWith('Audio') || sameLanguage(m.lang, lang));
  return element('article', { className: `card alert ${tone}` },
    element('p', { className: 'label' }, [message.issuer, period(message, now)].filter(Boolean).join(' · ')),
    textElement('h2', pick(message.headlines, preferred) ?? { value: message.code || 'Emergency alert' }),
    textElement('p', pick(message.texts, preferred), 'message'),
    ...media.map(figure));
}

function period({ effective, expires }, now) {
  if (expires <= now) return `expired ${clockTime(expires, now)}`;
  if (effective > now) return `from ${clockTime(effective, now)}`;
  return expires ? `until ${clockTime(expires, now)}` : '';
}

/** Embeds what the receiver serves, links to what the web serves, and only names the rest. */
function figure(media) {
  const [url, alternate] = [media.url, media.alternateURL].map((reference) => webURL(reference, applicationURL));
  const name = media.description || media.url;
  const caption = (href) => element('figcaption', { className: 'quiet', dir: 'auto' },
    href ? element('a', { href, target: '_blank', rel: 'noopener noreferrer' }, name) : name);
  const tag = mediaTags.get(media.contentType.split('/')[0]);
  if (!tag || url?.origin !== location.origin) return element('figure', {}, caption(url ?? alternate));

  const embedded = element(tag, tag === 'img' ? { alt: name } : { controls: true, preload: 'metadata' });
  const result = element('figure', { className: media.purpose === 'EventSymbol' ? 'symbol' : '' }, embedded, caption(null));
  embedded.onerror = () => result.replaceChildren(caption(alternate ?? url));
  embedded.src = url;
  return result;
}
