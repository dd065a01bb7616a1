// The part of A/105's script API that the quiz uses, for the type checker.

interface TriggerEvent {
  readonly eventId: string;
  readonly data: string;
  readonly status: 'trigger' | 'error';
}

interface Application {
  readonly privateData: { readonly keyset: { readonly NUMERIC: number; setValue(mask: number): number } };
  show(): void;
}

interface NetworkInterface {
  onBytesReceived: ((address: string, bytes: string) => void) | null;
  sendBytes(address: string, bytes: string): void;
  setStatusYes(): void;
}

declare const oipfObjectFactory: {
  createApplicationManagerObject(): { getOwnerApplication(document: Document): Application };
  createConfigurationObject(): { readonly localSystem: { readonly networkInterfaces: readonly NetworkInterface[] } };
  createVideoBroadcastObject(): { addTriggerEventListener(eventId: string, listener: { handleEvent(event: TriggerEvent): void }): void };
};

declare class PublishURL {
  setAppURL(url: string, name: string): void;
}
