// The application manager, with the Application, ApplicationPrivateData and KeySet
// classes (A/105 Annex A).

const keyGroups = ['RED', 'GREEN', 'YELLOW', 'BLUE', 'NAVIGATION', 'VCR', 'SCROLL', 'INFO', 'NUMERIC', 'ALPHA'];

const keyset = Object.freeze({
  ...Object.fromEntries(keyGroups.map((group, bit) => [group, 1 << bit])),
  maximumValue: (1 << keyGroups.length) - 1,
  get value() {
    return call('getKeys');
  },
  setValue: (/** @type {number} */ mask) => call('setKeys', mask >>> 0),
});

const ownerApplication = Object.freeze({
  privateData: Object.freeze({
    keyset,
    get currentChannel() {
      return currentChannel();
    },
    getFreeMem: () => -1, // not known
  }),
  show: () => command('setHidden', false),
  hide: () => command('setHidden', true),
  destroyApplication: () => command('destroyApplication'),
  /**
   * Returns null if the application did not start. Otherwise the result has no
   * members, since one application has no power over another.
   * @param {string} uri
   * @param {boolean} [createChild]
   */
  createApplication(uri, createChild) {
    const url = absoluteURL(uri);
    if (!/^(https?|tag):/.test(url)) return null;
    return call('createApplication', { url, child: Boolean(createChild) }) ? {} : null;
  },
});

defineObject({
  type: 'application/oipfApplicationManager',
  factory: 'createApplicationManagerObject',
  members: () => ({
    onLowMemory: null,
    /** Returns null to a page that is not part of the running application. */
    getOwnerApplication() {
      try {
        call('getOwnerApplication');
        return ownerApplication;
      } catch (error) {
        if (error instanceof DOMException && error.name === 'SecurityError') return null;
        throw error;
      }
    },
  }),
});

// The keyCode of each key, unless the browser has its own.
installers.push(() => {
  const codes = {
    ENTER: 13, PAUSE: 19, PAGE_UP: 33, PAGE_DOWN: 34, LEFT: 37, UP: 38, RIGHT: 39, DOWN: 40,
    RED: 403, GREEN: 404, YELLOW: 405, BLUE: 406, REWIND: 412, STOP: 413, PLAY: 415, FAST_FWD: 417, INFO: 457, BACK: 461,
    ...Object.fromEntries(Array.from({ length: 10 }, (_, digit) => [digit, 48 + digit])),
  };
  const constants = Object.fromEntries(Object.entries(codes).map(([key, code]) => [`VK_${key}`, code]));
  for (const [key, value] of Object.entries({ ...constants, KeyEvent: constants })) {
    if (!(key in window)) Reflect.set(window, key, value);
  }
});
