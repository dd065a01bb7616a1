// PDIStore: the viewer's questions and answers (A/105 7.5).

defineObject({
  type: 'application/PDIStore',
  factory: 'createPDIStore',
  needs: 'getPDI',
  members: () => ({
    /**
     * Returns a QxAD document, or null if there is no such question.
     * @param {string} id
     */
    getPDI(id) {
      const text = /** @type {string} */ (call('getPDI', String(id)));
      return text ? new DOMParser().parseFromString(text, 'application/xml') : null;
    },
    /** @param {Document | Element} pdi A QxAD document, or its root. */
    setPDI(pdi) {
      let text;
      try {
        // Only the root: a declaration would name an encoding that the text no longer has.
        text = new XMLSerializer().serializeToString('documentElement' in pdi ? pdi.documentElement : pdi);
      } catch {
        throw new DOMException('setPDI takes an XML document', 'WrongDocumentError');
      }
      command('setPDI', text);
    },
  }),
});
