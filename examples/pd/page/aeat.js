// Reads an Advanced Emergency Alerting Table (ATSC A/331 6.5).

import { attribute, children, content, language, parseTime, parseXML, texts } from './xml.js';

/** @typedef {ReturnType<typeof parseMessage>} Message A time that is not stated is NaN. */

/**
 * Returns a table's messages, or throws.
 * @param {string} xml
 */
export function parseAEAT(xml) {
  const root = parseXML(xml);
  if (root.localName === 'AEA') return [parseMessage(root)];
  if (root.localName !== 'AEAT') throw new Error(`the root element is ${root.localName}`);
  return children(root, 'AEA').map(parseMessage);
}

/** @param {Element} aea */
function parseMessage(aea) {
  const [header] = children(aea, 'Header');
  return {
    id: attribute(aea, 'aeaId'),
    refID: attribute(aea, 'refAEAId'),
    issuer: attribute(aea, 'issuer'),
    audience: attribute(aea, 'audience').toLowerCase(),
    type: attribute(aea, 'aeaType').toLowerCase(),
    priority: Number(attribute(aea, 'priority')) || 0,
    effective: parseTime(attribute(header, 'effective')),
    expires: parseTime(attribute(header, 'expires')),
    code: content(children(header, 'EventCode')[0]),
    headlines: texts(header, 'EventDesc'),
    texts: texts(aea, 'AEAText'),
    media: children(aea, 'Media').map((e) => ({
      lang: language(e),
      url: attribute(e, 'url'),
      alternateURL: attribute(e, 'alternateUrl'),
      description: attribute(e, 'mediaDesc'),
      purpose: attribute(e, 'mediaType'),
      contentType: attribute(e, 'contentType').toLowerCase(),
    })),
  };
}
