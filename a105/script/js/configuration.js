// The configuration and capabilities objects (A/105 Annex A).

defineObject({
  type: 'application/oipfConfiguration',
  factory: 'createConfigurationObject',
  members: () => ({
    get configuration() {
      return Object.freeze(call('getSettings'));
    },
    localSystem: Object.freeze({
      pvrEnabled: false,
      networkInterfaces: collectionOf(hasMethod('sendBytes') ? [networkInterface] : []),
    }),
  }),
});

defineObject({
  type: 'application/oipfCapabilities',
  factory: 'createCapabilitiesObject',
  members: () => ({
    hasCapability: (/** @type {string} */ profile) => profile === setup.profileFragment,
  }),
});

// For a browser whose User-Agent cannot be set. Only the browser can change the header.
installers.push(() => {
  if (navigator.userAgent.includes(setup.userAgentToken)) return;
  Object.defineProperty(navigator, 'userAgent', { value: `${navigator.userAgent} ${setup.userAgentToken}`, configurable: true });
});
