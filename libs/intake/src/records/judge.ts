import { type AnyStream, isObject, limits, rawKey, rawReader, Refusal, ROUNDED } from '@kappa-mesh/core';
import type { Format } from '../rows/format.ts';
import { parseExactly } from '../rows/json.ts';
import type { InputRow } from '../rows/row.ts';
import type { ReadSettings } from '../settings.ts';
import { lineEnd } from '../text/lines.ts';
import { unbundle } from './payloads.ts';
import { rewriter } from './rewrite.ts';
import type { Intake, RawRecord } from './tally.ts';

export interface JudgeSettings extends ReadSettings {
  /** The zone in which staging reads a time that has none, where that is not the stream's. */
  meshZone?: string | undefined;
}

/** The payload must be written out again or has a rounded field, so its big numbers must be read again as text. */
const NEEDS_DIGITS = ROUNDED;

function oversize(value: string): Refusal | undefined {
  const bytes = value.length * 3 > limits.recordBytes ? Buffer.byteLength(value) : 0;
  if (bytes <= limits.recordBytes) return undefined;
  return new Refusal(`the record has ${bytes} bytes; the limit is ${limits.recordBytes}`);
}

/** Makes the function that adds a row's outcome to a batch: raw records that staging will take, errors, or a skip. */
export function judge(stream: AnyStream, format: Format, settings: JudgeSettings) {
  const reader = rawReader(stream, { zone: settings.meshZone });
  const rewrite = rewriter(stream, format, settings);

  /** `json` is the payload's own text, if that can be sent as it is. */
  function toRecord(payload: unknown, line: number, json: string | undefined, exact: boolean): RawRecord | Refusal {
    const rewritten = isObject(payload) ? rewrite(payload) : payload;
    if (rewritten instanceof Refusal) return rewritten;
    const raw = reader.readPayload(rewritten);
    if (raw instanceof Refusal) return raw;
    const asSent = rewritten === payload ? json : undefined;
    if (asSent === undefined && !exact) return NEEDS_DIGITS;
    const value = asSent ?? JSON.stringify(rewritten);
    return oversize(value) ?? { key: rawKey(stream, raw), value, line, timeMs: Number(raw[stream.time]) };
  }

  function add({ line, item, value, json }: InputRow, batch: Intake, exact: boolean): void {
    const parts = unbundle(stream, value);
    if (parts?.length === 0) return void batch.skipped++;
    const standsAlone = !parts && json !== undefined && lineEnd(json, 0) < 0;
    if (!exact && parts) return add({ line, item, value: parseExactly(json ?? ''), json }, batch, true);
    for (const [at, payload] of (parts ?? [value]).entries()) {
      const outcome = toRecord(payload, line, standsAlone ? json : undefined, exact);
      if (outcome === NEEDS_DIGITS && !exact)
        return add({ line, item, value: parseExactly(json ?? ''), json }, batch, true);
      if (outcome instanceof Refusal) {
        const place = parts ? at + 1 : item;
        batch.errors.push({ line, reason: place ? `${outcome.reason} (item ${place})` : outcome.reason });
      } else batch.records.push(outcome);
    }
  }

  return (row: InputRow, batch: Intake): void => add(row, batch, row.json === undefined);
}
