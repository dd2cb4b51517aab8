import { quote } from '../errors.ts';
import { Refusal } from '../refusal.ts';
import type { DateOrder } from '../time/instant.ts';
import { zoneNamed } from '../time/zone.ts';
import type { Row } from '../value.ts';
import { splitCsvLine } from './csv-line.ts';
import { plainName, ROUNDED } from './field.ts';
import { isObject, type JsonObject, parseJson } from './json.ts';
import type { AnyStream } from './stream.ts';

export interface RawReader {
  /** One raw record's checked fields: several rows for a payload that bundles events, none for one that is skipped. */
  read(text: string): Row[] | Refusal;
  /** One payload that stands alone, already parsed. Returns `ROUNDED` if it must be parsed again, exactly. */
  readPayload(payload: unknown): Row | Refusal;
}

const REMEMBERED_SPELLINGS = 10_000;

/** The one judge of raw records, for ingest and for staging alike. */
export function rawReader(
  stream: AnyStream,
  options: { zone?: string | undefined; dateOrder?: DateOrder | undefined } = {},
): RawReader {
  const locale = { zone: zoneNamed(options.zone ?? stream.zone), dateOrder: options.dateOrder ?? stream.dateOrder };
  const fields = Object.entries(stream.raw).map(([name, field]) => {
    const source = field.from ?? name;
    return { name, source, plain: plainName(source), optional: field.optional, parse: field.parser(locale) };
  });
  const spellings = new Map<string, string>();

  function respelled(object: JsonObject, plain: string): unknown {
    for (const key in object) {
      let spelling = spellings.get(key);
      if (spelling === undefined) {
        spelling = plainName(key);
        if (key.length < 100 && spellings.size < REMEMBERED_SPELLINGS) spellings.set(key, spelling);
      }
      if (spelling === plain) return object[key];
    }
    return undefined;
  }

  function readPayload(payload: unknown): Row | Refusal {
    if (!isObject(payload)) return new Refusal(`the record is ${quote(payload)}, where a JSON object is needed`);
    const object = stream.flatten ? stream.flatten(payload) : payload;
    const row: Row = {};
    for (const { name, source, plain, optional, parse } of fields) {
      const found = object[source];
      const value = found === undefined ? respelled(object, plain) : found;
      if (value === undefined || value === null || value === '') {
        if (!optional) return new Refusal(`${source}: is ${value === undefined ? 'missing' : 'empty'}`);
        row[name] = null;
      } else if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') {
        const parsed = parse(value);
        if (parsed instanceof Refusal) return parsed === ROUNDED ? parsed : new Refusal(`${source}: ${parsed.reason}`);
        row[name] = parsed;
      } else return new Refusal(`${source}: is ${quote(value)}, where a single value is needed`);
    }
    return row;
  }

  function fromCsv(line: string): JsonObject | Refusal {
    const cells = splitCsvLine(line.trim());
    if (cells.length === fields.length) return Object.fromEntries(fields.map(({ source }, at) => [source, cells[at]]));
    const names = fields.map(({ source }) => source).join(',');
    return new Refusal(`the line has ${cells.length} cells, where ${fields.length} are needed: ${names}`);
  }

  function read(text: string, exact: boolean): Row[] | Refusal {
    if (text.charCodeAt(0) !== 0x7b) {
      text = text.trim();
      if (!text) return new Refusal('the record is empty');
    }
    const payload = stream.bareCsv && !/^[{[]/.test(text) ? fromCsv(text) : parseJson(text, exact);
    if (payload instanceof Refusal) return payload;
    const rows: Row[] = [];
    for (const part of (stream.split && isObject(payload) && stream.split(payload)) || [payload]) {
      const row = readPayload(part);
      if (row instanceof Refusal) return row === ROUNDED && !exact ? read(text, true) : row;
      rows.push(row);
    }
    return rows;
  }

  return { read: (text) => read(text, false), readPayload };
}

/** The text whose murmur2 hash picks a record's raw partition; null if the stream or the record has no key. */
export function rawKey(stream: AnyStream, raw: Row): string | null {
  const key = stream.key === undefined ? null : (raw[stream.key] ?? null);
  return key === null ? null : String(key);
}
