import { createRequire } from 'node:module';
import type { Socket } from 'node:net';

/** A request, and how to read its reply, as a kafkajs connection takes them. */
export interface Call<Reply> {
  request: { apiKey: number; apiVersion: number; apiName: string; encode(): Encoder | Promise<Encoder> };
  response: { decode(bytes: Buffer): unknown; parse(decoded: never): Reply | Promise<Reply> };
  /** What the request is for, as it reads after "refused to". */
  purpose: string;
  /** Sent in its place to a broker that is too old for it. */
  fallback?: Call<Reply>;
}

export type Versions = Record<number, { minVersion: number; maxVersion: number } | undefined>;

export interface Encoder {
  readonly buffer: Buffer;
  writeBoolean(value: boolean): this;
  writeInt8(value: number): this;
  writeInt16(value: number): this;
  writeInt32(value: number): this;
  writeInt64(value: number): this;
  writeUVarInt(value: number): this;
  writeString(value: string | null): this;
  writeUVarIntString(value: string): this;
  writeBuffer(value: Buffer): this;
  writeBytes(value: Buffer): this;
}

export interface Decoder {
  forward(bytes: number): void;
  readInt16(): number;
  readInt32(): number;
  readInt64(): bigint;
  readUVarInt(): number;
  readString(): string | null;
  readUVarIntString(): string | null;
  readBytes(length?: number): Buffer | null;
  readArray<T>(item: () => T): T[];
  readUVarIntArray<T>(item: () => T): T[] | null;
}

export interface RawConnection {
  connect(): Promise<unknown>;
  setVersions(versions: Versions): void;
  setSupportAuthenticationProtocol(supported: boolean): void;
  authenticate(): Promise<void>;
  send<Reply>(call: Call<Reply>): Promise<Reply>;
}

interface RawConnectionOptions {
  host: string;
  port: number;
  clientId: string;
  sasl: object | undefined;
  logger: object;
  connectionTimeout: number;
  enforceRequestTimeout: boolean;
  socketFactory(events: { onConnect: () => void }): Socket;
}

export interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests: (this: RequestQueue) => void;
}

/** The parts of kafkajs that we use. It publishes no types for them, which is why its version is pinned. */
interface Modules {
  'network/connection': new (options: RawConnectionOptions) => RawConnection;
  'network/requestQueue': { prototype: RequestQueue };
  'protocol/encoder': new (expectedBytes?: number) => Encoder;
  'protocol/decoder': new (bytes: Buffer) => Decoder;
  'protocol/error': { createErrorFromCode(code: number): Error };
  'consumer/assignerProtocol': Pick<typeof import('kafkajs').AssignerProtocol, 'MemberMetadata' | 'MemberAssignment'>;
  [request: `protocol/requests/${string}/request`]: (fields: unknown) => Call<unknown>['request'];
  [response: `protocol/requests/${string}/response`]: Call<unknown>['response'];
}

const require = createRequire(import.meta.url);
const loaded = new Map<keyof Modules, unknown>();

/** One module of kafkajs. Its entry point would load a consumer, a producer and an admin client that we never run. */
export function kafkajs<Path extends keyof Modules>(path: Path): Modules[Path] {
  if (!loaded.has(path)) loaded.set(path, require(`kafkajs/src/${path}`));
  return loaded.get(path) as Modules[Path];
}
