// Reads XML as broadcasters send it: in any namespace, padded, not always well formed.

/** @typedef {{lang: string, value: string}} Text */
/** @typedef {{createPolicy<T>(name: string, rules: T): T}} TrustedTypes */

// A document parsed here is only read. None of its nodes joins the page.
const rules = { createHTML: (/** @type {string} */ text) => text };
const { trustedTypes } = /** @type {{trustedTypes?: TrustedTypes}} */ (window);
const policy = trustedTypes?.createPolicy('xml', rules) ?? rules;

/**
 * Returns the root element of a document, or throws.
 * @param {string} text
 */
export function parseXML(text) {
  const doc = new DOMParser().parseFromString(policy.createHTML(declarePrefixes(mend(text))), 'application/xml');
  const root = doc.documentElement.firstElementChild;
  if (!root || first(doc, 'parsererror')) throw new Error('the XML is not well formed');
  return root;
}

/**
 * Repairs what the receiver passes on and a browser refuses.
 * @param {string} text
 */
function mend(text) {
  return text
    // eslint-disable-next-line no-control-regex -- XML forbids these.
    .replace(/[\0-\x08\v\f\x0e-\x1f]/g, '')
    .trim()
    .replace(/^<\?xml[^>]*>/, '')
    .replace(/<!DOCTYPE[^<>]*>/, '')
    .replace(/<!\[CDATA\[[^]*?(?:\]\]>|$)|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)/g,
      (match) => (match === '&' ? '&amp;' : match));
}

/**
 * Wraps a document in an element that declares its prefixes, in case it does not.
 * @param {string} text
 */
function declarePrefixes(text) {
  const prefixes = new Set(Array.from(text.matchAll(/[<\s](?!xml)([a-z_][\w.-]*):[a-z_]/gi), (match) => match[1]));
  return `<document ${[...prefixes].map((p) => `xmlns:${p}="urn:undeclared:${p}"`).join(' ')}>${text}</document>`;
}

/** @type {(parent: Element | undefined, name: string) => Element[]} */
export const children = (parent, name) => [...parent?.children ?? []].filter((e) => e.localName === name);
/** @type {(ancestor: Element | Document | undefined, name: string) => Element | undefined} */
export const first = (ancestor, name) => ancestor?.getElementsByTagNameNS('*', name)[0];
/** @type {(e: Element | undefined, name: string) => string} */
export const attribute = (e, name) => e?.getAttribute(name)?.trim() ?? '';
/** @type {(e: Element | undefined) => string} */
export const content = (e) => e?.textContent.trim() ?? '';

/**
 * Reads an XML Schema dateTime, in UTC unless it has a zone. It gives NaN for anything else.
 * @param {string} text
 */
export const parseTime = (text) => Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text);

/**
 * Returns an element's language in canonical form, "es" for "spa", or "" if it has none.
 * @param {Element} e
 */
export function language(e) {
  try {
    return Intl.getCanonicalLocales((attribute(e, 'xml:lang') || attribute(e, 'lang')).replaceAll('_', '-'))[0];
  } catch {
    return '';
  }
}

/**
 * Returns the children of that name as {lang, value}. The guide has its values in an attribute.
 * @param {Element | undefined} parent
 * @param {string} name
 * @returns {Text[]}
 */
export function texts(parent, name) {
  return children(parent, name)
    .map((e) => ({ lang: language(e), value: attribute(e, 'text') || content(e) }))
    .filter((text) => text.value);
}

/** @type {(a: string, b: string) => boolean} */
export const sameLanguage = (a, b) => a.split('-')[0] === b.split('-')[0];

/**
 * Returns the item in the most preferred language, or else the first.
 * @template {{lang: string}} T
 * @param {T[]} items
 * @param {readonly string[]} preferred
 * @returns {T | undefined}
 */
export function pick(items, preferred = navigator.languages) {
  for (const lang of preferred) {
    const item = items.find((i) => i.lang === lang) ?? items.find((i) => sameLanguage(i.lang, lang));
    if (item) return item;
  }
  return items[0];
}
