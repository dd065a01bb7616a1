/**
 * Connects to a TV, and stays connected until `close`.
 *
 * `address` is the URL of any A/338 receiver's device description. For a receiver
 * built with this SDK, its origin or `host:port` is enough.
 *
 * It throws if that is no address, or if there is no WebSocket class. A TV that
 * cannot be reached is tried again, and `status` says why.
 */
export function connect(address: string | URL, options?: Options): Client;

/** Returns the item in the most preferred language, or else the first. The default is the browser's languages. */
export function pick<T extends { lang: string }>(items: readonly T[], preferred?: readonly string[]): T | undefined;

export interface Options {
  /** Default: the global one. On Node.js 20, run with `--experimental-websocket` or give that of the package `ws`. */
  WebSocket?: new (url: string) => object;
  /** Default: the global one. */
  fetch?: typeof fetch;
}

export interface Client {
  /**
   * Calls `listener` with a topic's present value, once that is known, and with each
   * change. It returns a function that stops this. Values are shared: do not modify them.
   */
  on<K extends keyof Topics>(topic: K, listener: (value: Topics[K]) => void): () => void;
  /** Calls `listener` with each event of a scheme. Those sent while there is no connection are missed. */
  onEvent(scheme: string, listener: (event: StreamEvent) => void): () => void;
  /** Hears of what was skipped or refused, and of what a listener threw. With no listener, that goes to the console. */
  onError(listener: (error: Error) => void): () => void;

  /** The player's position in seconds. It runs on between notifications. */
  position(): number;
  /** The time of day that the broadcast signals, or this device's if the TV gives none. */
  wallClock(): Date;
  /** Fetches the guide of one service, or of all. */
  guide(service?: string): Promise<Guide>;

  /** Resolves the `url` of an alert's media, as for an `<img>`. It gives null for a file that is not on the TV. */
  mediaURL(reference: string): URL | null;
  /** Fetches an alert's media (A/338 5.7.3). It rejects if the file is not on the TV. */
  openMedia(reference: string, init?: RequestInit): Promise<Response>;

  /**
   * Connects to the broadcaster application at an app-endpoint (A/338 5.5), and resolves
   * once the two are paired. Only `signal` and `close` end that wait. The pair outlives
   * the client, and is not mended if it breaks.
   */
  dialApp(endpoint: string, onMessage: (data: string | Uint8Array) => void, options?: { signal?: AbortSignal }): Promise<App>;

  /** Calls any JSON-RPC method. If the TV refuses, the error has its `code`. */
  call(method: string, params?: object): Promise<unknown>;
  /** Checks the connection at once, as after a sleep. A page does so by itself when it is shown or goes online. */
  resume(): void;
  /** Ends the connection and all timers. It may be repeated. */
  close(): void;
}

export interface Topics {
  status: Status;
  /** The globalServiceID of the service that the TV presents, or "". */
  service: string;
  nowNext: NowNext;
  playback: Playback;
  /**
   * The alerts in force, for every audience and location, highest priority first. They
   * start and expire by this device's clock, also while the TV is out of reach.
   */
  alerts: Alert[];
}

export interface Status {
  state: 'connecting' | 'connected' | 'disconnected' | 'closed';
  /** Why it is disconnected. */
  error?: Error;
}

export interface Playback {
  /** "unknown" while there is no connection. */
  state: 'unknown' | 'idle' | 'playing' | 'paused' | 'ended' | 'encrypted';
  /** 1 is normal speed. */
  rate: number;
  /** In seconds, as of this value. */
  position: number;
  /** The time of day at position 0. */
  startDate: Date | null;
}

export interface StreamEvent {
  scheme: string;
  value: string;
  /** When it starts, on the timeline of `position`. */
  time: number;
  /** In seconds; 0 if not given. */
  duration: number;
  id: number | null;
  /** Text, the JSON text of an object, or the bytes that came in base64. */
  data: string | Uint8Array;
}

export interface LocalizedText {
  /** In canonical form, "es" for "spa", or "". */
  lang: string;
  value: string;
}

/** An AEA message (A/331 6.5). All its text comes from the broadcast: never use it as markup. */
export interface Alert {
  id: string;
  refID: string;
  issuer: string;
  /** In lower case: "public", "restricted" or "private". */
  audience: string;
  /** In lower case: "alert" or "update". */
  type: string;
  /** From 0 to 4, the most urgent. */
  priority: number;
  wakeup: boolean;
  effective: Date | null;
  expires: Date | null;
  eventCode: { type: string; value: string };
  headlines: LocalizedText[];
  texts: LocalizedText[];
  locations: { type: string; value: string }[];
  media: Media[];
  liveMedia: { bsids: number[]; serviceID: number; names: LocalizedText[] } | null;
  /** It has left the TV's table without a cancel. It lasts until it expires, or for an hour if it has no expiry. */
  offAir: boolean;
  /** Set on a last entry that stands for alerts that could not be read. Its text is a notice in English. */
  error?: Error;
}

export interface Media {
  /** As the table gives it; see `mediaURL` and `openMedia`. */
  url: string;
  alternateURL: string;
  lang: string;
  description: string;
  /** The mediaType, such as "EventSymbol" or "AEATextAudio". */
  type: string;
  contentType: string;
}

export interface Service {
  /** The globalServiceID. */
  id: string;
  names: LocalizedText[];
  /** Such as "7.1", or "". */
  channel: string;
}

export interface Program {
  contentID: string;
  start: Date;
  /** Null if the guide gives no end and lists nothing later. */
  end: Date | null;
  titles: LocalizedText[];
  descriptions: LocalizedText[];
}

/** By the broadcast's clock. A program that the guide lacks is null. */
export interface NowNext {
  service: Service;
  now: Program | null;
  next: Program | null;
}

export interface Guide {
  services: (Service & { programs: Program[] })[];
  /** A fragment that cannot be fetched or read costs only itself. */
  errors: Error[];
}

export interface App {
  /** Throws once the pair has ended. */
  send(data: string | Uint8Array): void;
  close(code?: number): void;
  /** Resolves to the WebSocket close code when the pair has ended. */
  closed: Promise<number>;
}
