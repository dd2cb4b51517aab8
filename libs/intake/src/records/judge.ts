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

type Outcome = RawRecord | Refusal;

/** A whole array or bundle may lie on one line. */
const placed = (outcome: Outcome, item: number | undefined): Outcome =>
  item && outcome instanceof Refusal ? new Refusal(`${outcome.reason} (item ${item})`) : outcome;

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
  function toRecord(payload: unknown, line: number, json: string | undefined, exact: boolean): Outcome {
    if (payload instanceof Refusal) return payload;
    const rewritten = isObject(payload) ? rewrite(payload) : payload;
    if (rewritten instanceof Refusal) return rewritten;
    const raw = reader.readPayload(rewritten);
    if (raw instanceof Refusal) return raw;
    const asSent = rewritten === payload ? json : undefined;
    if (asSent === undefined && !exact) return NEEDS_DIGITS;
    const value = asSent ?? JSON.stringify(rewritten);
    return oversize(value) ?? { key: rawKey(stream, raw), value, line, timeMs: Number(raw[stream.time]) };
  }

  /** `undefined` if numbers have been rounded that matter. */
  function outcomesOf({ line, item, json }: InputRow, value: unknown, exact: boolean): Outcome[] | undefined {
    const parts = unbundle(stream, value);
    if (!parts) {
      const outcome = toRecord(value, line, json !== undefined && lineEnd(json, 0) < 0 ? json : undefined, exact);
      return outcome === NEEDS_DIGITS && !exact ? undefined : [placed(outcome, item)];
    }
    if (parts.length > 0 && !exact) return undefined;
    return parts.map((part, at) => placed(toRecord(part, line, undefined, exact), at + 1));
  }

  return (row: InputRow, batch: Intake): void => {
    const { line, value, json } = row;
    const outcomes =
      outcomesOf(row, value, json === undefined) ?? outcomesOf(row, parseExactly(json ?? ''), true) ?? [];
    if (outcomes.length === 0) batch.skipped++;
    for (const outcome of outcomes) {
      if (outcome instanceof Refusal) batch.errors.push({ line, reason: outcome.reason });
      else batch.records.push(outcome);
    }
  };
}
