import { SetupError } from '@kappa-mesh/core/errors';
import { MongoClient, type Db, type ServerDescription } from 'mongodb';
import { PATIENCE_MS, REPLY_MS, within } from '../patience.ts';
import { isUntrusted, translate } from './errors.ts';

const GOODBYE_MS = 500;
const FORM = 'mongodb://USER:PASSWORD@HOST:PORT/DATABASE?replicaSet=NAME';

function createClient(url: string, appName: string): MongoClient {
  try {
    return new MongoClient(url, {
      appName,
      readPreference: 'primary',
      writeConcern: { w: 'majority' },
      // The caller tries again, and a second try in here would double each wait.
      retryReads: false,
      retryWrites: false,
      socketTimeoutMS: REPLY_MS,
      waitQueueTimeoutMS: PATIENCE_MS,
      serverSelectionTimeoutMS: PATIENCE_MS,
      connectTimeoutMS: PATIENCE_MS,
    });
  } catch {
    // Neither shown nor kept as a cause: the driver's message may quote a part of the password.
    throw new SetupError(
      `The MongoDB URL is malformed or has an unknown option. Write ${FORM}, with any of @ : / ? # % in the password percent-encoded.`,
    );
  }
}

/** What the driver would wait out in silence, or report as something else. */
function faultOf({ type, error, address }: ServerDescription): Error | undefined {
  if (error && isUntrusted(error)) return error;
  if (type !== 'Standalone') return undefined;
  return new SetupError(
    `MongoDB at ${address} is standalone, and transactions need a replica set. Start mongod with --replSet rs0 and run rs.initiate(); one member will do.`,
  );
}

export class Client {
  readonly #create: () => MongoClient;
  readonly #hosts: string;
  #client: MongoClient;
  #connected: Promise<Db> | undefined;
  readonly #closing = Promise.withResolvers<never>();
  #closed = false;

  constructor(url: string, appName: string) {
    this.#create = () => createClient(url, appName);
    this.#client = this.#create();
    const { srvHost, hosts, dbName } = this.#client.options;
    if (!/^[^?]*\/\/[^/?]*\/[^?]/.test(url) || dbName.includes('@')) {
      throw new SetupError(`The MongoDB URL names no database. Write ${FORM}.`);
    }
    this.#hosts = srvHost ?? hosts.join();
    this.#closing.promise.catch(() => undefined);
  }

  async use<T>(work: (db: Db) => Promise<T>): Promise<T> {
    try {
      if (this.#closed) throw new Error('the store is closed');
      return await work(await (this.#connected ??= this.#connect()));
    } catch (error) {
      throw translate(error, this.#hosts);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#closing.reject(new Error('the store is closed'));
    await shut(this.#client);
  }

  async #connect(): Promise<Db> {
    const client = this.#client;
    const fault = new Promise<never>((_, reject) => {
      client.on('serverDescriptionChanged', ({ newDescription }) => {
        const error = faultOf(newDescription);
        if (error) reject(error);
      });
    });
    try {
      return (await Promise.race([client.connect(), fault, this.#closing.promise])).db();
    } catch (error) {
      void shut(client);
      [this.#client, this.#connected] = [this.#create(), undefined];
      throw error;
    }
  }
}

/** The driver first says goodbye to the server, which a frozen one never answers. */
const shut = (client: MongoClient): Promise<void> => within(GOODBYE_MS, client.close()).catch(() => undefined);
