// The application manager's addLink (A/105 7.4).

defineObject({
  type: 'application/oipfApplicationManager',
  needs: 'addLink',
  members: () => ({
    /**
     * Waits for the viewer, and returns a code of A/105 Table 7.2.
     * @param {string} uri
     * @param {string} linkMetadata
     */
    addLink: (uri, linkMetadata) => call('addLink', { uri: String(uri), metadata: String(linkMetadata) }),
  }),
});
