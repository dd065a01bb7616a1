// Subscribing to a broadcaster's notifications (A/105 11.2).

/** @typedef {[url: string, name: string, seconds: number, type: string]} SubscriptionArguments */

/** @param {SubscriptionArguments} args */
function subscriptionOf([url, name, seconds, type]) {
  return {
    url: absoluteURL(url),
    name: String(name ?? ''),
    seconds: Math.min(Math.max(Math.ceil(seconds), 0), 2 ** 31 - 1),
    type: String(type),
  };
}

// Each says whether the viewer now has the subscription: at once, or by a promise.
installers.push(() => {
  const method = 'subscribeToNotifications';
  if (!hasMethod(method)) return;
  Object.assign(window, {
    subscribeToNotifications: (/** @type {SubscriptionArguments} */ ...args) => call(method, subscriptionOf(args)),
    subscribeToNotificationsAsync: (/** @type {SubscriptionArguments} */ ...args) => callAsync(method, subscriptionOf(args)),
  });
});
