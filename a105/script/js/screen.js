// NetworkInterface and PublishURL: the second screens of A/105 7.3.

/** @type {((address: string, bytes: string) => void) | null} */
let bytesCallback = null;

/** @type {Consumer<{address: string, bytes: string}>} */
const bytesConsumer = {
  wants: () => bytesCallback !== null,
  take: ({ address, bytes }) => bytesCallback?.call(networkInterface, address, atob(bytes)),
};

const networkInterface = {
  get connected() {
    return navigator.onLine;
  },
  get onBytesReceived() {
    return bytesCallback;
  },
  set onBytesReceived(callback) {
    bytesCallback = typeof callback === 'function' ? callback : null;
    if (bytesCallback) listen('bytes', bytesConsumer);
  },
  setStatusYes: () => command('setStatus', true),
  setStatusNo: () => command('setStatus', false),
  /**
   * Throws an InvalidCharacterError for a character above U+00FF, which is no byte.
   * @param {string} address
   * @param {string} bytes
   */
  sendBytes: (address, bytes) => command('sendBytes', { address: String(address), bytes: btoa(bytes) }),
};

class PublishURL {
  /**
   * @param {string | null} url
   * @param {string | null} name
   */
  static setAppURL(url, name) {
    command('setAppURL', { url: String(url ?? ''), name: String(name ?? '') });
  }

  setAppURL = PublishURL.setAppURL;
}

installers.push(() => {
  if (hasMethod('setAppURL')) Object.assign(window, { PublishURL });
});
