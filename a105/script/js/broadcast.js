// The video/broadcast object: its channel, and the triggers of A/105 7.2.

/** @typedef {((event: Event) => void) | {handleEvent?: (event: Event) => void, handleTrigger?: (event: Event) => void}} Listener */
/** @typedef {{element: HTMLObjectElement, eventId?: string, listener: Listener}} Registration */

/** @type {Set<Registration>} Those without an eventId listen for triggers. */
const registrations = new Set();

/** @param {string} [eventId] */
function registeredFor(eventId) {
  return [...registrations].filter((r) => r.eventId === eventId);
}

/**
 * Calls listeners with a TriggerEvent or a Trigger.
 * @param {Registration[]} targets
 * @param {Record<string, string>} fields
 */
function callListeners(targets, fields) {
  for (const target of targets) {
    if (!registrations.has(target)) continue; // an earlier listener removed it
    const { element, eventId, listener } = target;
    const event = new Event(eventId === undefined ? 'Trigger' : 'TriggerEvent');
    for (const [key, value] of Object.entries({ ...fields, target: element })) {
      Object.defineProperty(event, key, { value, enumerable: true });
    }
    guarded(() => {
      if (typeof listener === 'function') listener.call(element, event);
      else if (eventId === undefined) listener.handleTrigger?.(event);
      else listener.handleEvent?.(event);
    });
  }
}

/** @type {Consumer<{eventId: string, data: string}>} */
const eventConsumer = {
  wants: ({ eventId }) => registeredFor(eventId).length > 0,
  take: (body) => callListeners(registeredFor(body.eventId), { ...body, status: 'trigger' }),
  lost() {
    for (const r of [...registrations]) {
      if (r.eventId !== undefined) callListeners([r], { eventId: r.eventId, data: '', status: 'error' });
    }
  },
};

/** @type {Consumer<{triggerType: string, trigger: string}>} */
const triggerConsumer = {
  wants: () => registeredFor().length > 0,
  take: (body) => callListeners(registeredFor(), { ...body, status: 'trigger' }),
  lost: () => callListeners(registeredFor(), { triggerType: '', trigger: '', status: 'error' }),
};

/** @param {Registration} registration */
function findRegistration({ element, eventId, listener }) {
  return registeredFor(eventId).find((r) => r.element === element && r.listener === listener);
}

/** @param {Registration} registration */
function register(registration) {
  if (!registration.listener || findRegistration(registration)) return;
  registrations.add(registration);
  if (registration.eventId === undefined) listen('trigger', triggerConsumer);
  else listen('event', eventConsumer);
}

/** @param {Registration} registration */
function unregister(registration) {
  registrations.delete(findRegistration(registration) ?? registration);
}

/** Returns the Channel being watched, or null for an application that belongs to none. */
function currentChannel() {
  const known = /** @type {object | null} */ (call('getChannel'));
  const constants = { TYPE_TV: 0, TYPE_RADIO: 1, TYPE_OTHER: 2 };
  const unknown = { ccid: null, name: null, tsid: null, sourceID: null };
  return known && Object.freeze({ ...constants, channelType: constants.TYPE_TV, ...unknown, ...known });
}

defineObject({
  type: 'video/broadcast',
  factory: 'createVideoBroadcastObject',
  members: (element) => ({
    get currentChannel() {
      return currentChannel();
    },
    // The receiver shows the picture, so there is nothing to bind.
    bindToCurrentChannel: currentChannel,
    /** @type {(eventId: string | number, listener: Listener) => void} */
    addTriggerEventListener: (eventId, listener) => register({ element, eventId: String(eventId), listener }),
    /** @type {(eventId: string | number, listener: Listener) => void} */
    removeTriggerEventListener: (eventId, listener) => unregister({ element, eventId: String(eventId), listener }),
    /** @type {(listener: Listener) => void} */
    addTriggerListener: (listener) => register({ element, listener }),
    /** @type {(listener: Listener) => void} */
    removeTriggerListener: (listener) => unregister({ element, listener }),
  }),
});
