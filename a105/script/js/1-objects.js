// The embedded objects, and oipfObjectFactory, which makes them (OIPF DAE 7.1).
//
// Each is an object element, whether a page declares it or the factory makes it.
// Its members are accessors on the elements' prototype, so an element has them
// from the moment that it has its type.

/**
 * @typedef {object} ObjectPart
 * @property {string} type The MIME type. Several parts may add members to one type.
 * @property {string} [factory] The name of the factory's method.
 * @property {string} [needs] A method of the binding, without which the part is left out.
 * @property {(element: HTMLObjectElement) => object} members Makes an element's members, and calls nothing.
 */

/** @type {ObjectPart[]} */
const objectParts = [];
/** @type {(() => void)[]} Each adds globals, once the setup is known. */
const installers = [];

/** @param {ObjectPart} part */
function defineObject(part) {
  objectParts.push({ ...part, type: part.type.toLowerCase() });
}

/** @param {string} type */
function partsOf(type) {
  return objectParts.filter((part) => part.type === type.toLowerCase() && (!part.needs || hasMethod(part.needs)));
}

/** @param {string} type */
function createObject(type) {
  const element = /** @type {HTMLObjectElement} */ (document.createElementNS('http://www.w3.org/1999/xhtml', 'object'));
  element.type = type;
  return element;
}

/** @type {WeakMap<HTMLObjectElement, {type: string, members: object}>} */
const instances = new WeakMap();

/**
 * Returns the members that an element has by its type.
 * @param {HTMLObjectElement} element
 */
function membersOf(element) {
  let instance = instances.get(element);
  if (instance?.type !== element.type) {
    instance = { type: element.type, members: {} };
    for (const part of partsOf(element.type)) {
      Object.defineProperties(instance.members, Object.getOwnPropertyDescriptors(part.members(element)));
    }
    instances.set(element, instance);
  }
  return instance.members;
}

/** @param {string} member */
function forwardMember(member) {
  Object.defineProperty(HTMLObjectElement.prototype, member, {
    configurable: true,
    get() {
      return this instanceof HTMLObjectElement ? Reflect.get(membersOf(this), member) : undefined;
    },
    set(value) {
      Reflect.set(membersOf(this), member, value);
    },
  });
}

/**
 * Returns an OIPF collection: an array that also has item.
 * @template T
 * @param {T[]} items
 */
function collectionOf(items) {
  return Object.freeze(Object.assign(items, { item: (/** @type {number} */ index) => items[index] }));
}

/**
 * Gives the page its objects. It is the script's last statement.
 * @param {Setup} given
 */
function install(given) {
  if (Object.hasOwn(window, 'oipfObjectFactory')) return;
  setup = given;
  /** @type {Record<string, (type: string) => unknown>} */
  const factory = { isObjectSupported: (type) => partsOf(String(type)).length > 0 };
  for (const { type, factory: method } of objectParts) {
    for (const member of Object.keys(membersOf(createObject(type)))) forwardMember(member);
    if (!method) continue;
    factory[method] = () => {
      if (!factory.isObjectSupported(type)) throw new TypeError(`this receiver has no ${type}`);
      return createObject(type);
    };
  }
  Object.assign(window, { oipfObjectFactory: factory });
  for (const installer of installers) installer();
}
