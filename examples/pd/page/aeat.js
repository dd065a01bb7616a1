// Reads an Advanced Emergency Alerting Table (ATSC A/331 6.5).

import { attribute, children, content, language, parseTime, parseXML, texts } from './xml.js';

/** Returns a table's messages for the public, highest priority first. A time not stated is NaN. */
export function parseAEAT(xml) {
  const root = parseXML(xml);
  return (root.localName === 'AEA' ? [root] : children(root, 'AEA'))
    .filter((aea) => !['restricted', 'private'].includes(attribute(aea, 'audience').toLowerCase()))
    .map(parseMessage)
    .sort((a, b) => b.priority - a.priority);
}

/** Leaves out the cancellations, and what is cancelled or updated at now. */
export function standing(messages, now) {
  const key = (issuer, id) => JSON.stringify([issuer, id]);
  const [cancelled, updated, reissued] = [new Set(), new Set(), new Set()];
  for (const m of messages) {
    const target = key(m.issuer, m.refID || m.id);
    if (m.type === 'cancel') cancelled.add(target);
    // Some updates reuse the ID of their alert, and must not replace themselves.
    if (m.type === 'update' && !(m.effective > now)) (target === key(m.issuer, m.id) ? reissued : updated).add(target);
  }
  return messages.filter((m) => {
    const own = key(m.issuer, m.id);
    if (m.type === 'cancel' || cancelled.has(own) || updated.has(own)) return false;
    return m.type === 'update' ? !cancelled.has(key(m.issuer, m.refID)) : !reissued.has(own);
  });
}

function parseMessage(aea) {
  const [header] = children(aea, 'Header');
  return {
    id: attribute(aea, 'aeaId'),
    refID: attribute(aea, 'refAEAId'),
    issuer: attribute(aea, 'issuer'),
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
