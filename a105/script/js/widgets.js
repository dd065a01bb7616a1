// The application manager's members for packaged applications (A/105 7.4).

/** @typedef {{id: string, name: string, version: string, description: string, author: string, downloadURI: string}} WidgetDescriptor */
/** @typedef {(widget: WidgetDescriptor, state: number, reason?: number) => void} InstallationCallback */

/** @type {Map<HTMLObjectElement, InstallationCallback>} The callback of each application manager that has one. */
const installationCallbacks = new Map();

/** @type {Consumer<{widget: WidgetDescriptor, state: number, reason?: number}>} */
const installationConsumer = {
  wants: () => installationCallbacks.size > 0,
  take({ widget, state, reason }) {
    for (const [manager, callback] of [...installationCallbacks]) guarded(() => callback.call(manager, widget, state, reason));
  },
};

defineObject({
  type: 'application/oipfApplicationManager',
  needs: 'installWidget',
  members: (manager) => ({
    WIDGET_INSTALLATION_STARTED: 0,
    WIDGET_INSTALLATION_COMPLETED: 1,
    WIDGET_INSTALLATION_FAILED: 2,
    WIDGET_ERROR_STORAGE_AREA_FULL: 10,
    WIDGET_ERROR_DOWNLOAD: 11,
    WIDGET_ERROR_GENERIC: 14,
    WIDGET_ERROR_SIZE_EXCEEDED: 15,
    WIDGET_ERROR_PERMISSION_DENIED: 16,
    get widgets() {
      return collectionOf(/** @type {WidgetDescriptor[]} */ (call('getWidgets')));
    },
    get onWidgetInstallation() {
      return installationCallbacks.get(manager) ?? null;
    },
    set onWidgetInstallation(callback) {
      if (typeof callback === 'function') {
        installationCallbacks.set(manager, callback);
        listen('widget', installationConsumer);
      } else {
        installationCallbacks.delete(manager);
      }
    },
    /**
     * Returns at once. onWidgetInstallation hears what the viewer said, and the rest.
     * @param {string} uri
     */
    installWidget: (uri) => command('installWidget', absoluteURL(uri)),
    /**
     * Returns what createApplication does.
     * @param {WidgetDescriptor | null} widget
     * @param {boolean} [createChild]
     */
    startWidget: (widget, createChild) =>
      call('startWidget', { id: String(widget?.id ?? ''), child: Boolean(createChild) }) ? {} : null,
  }),
});
