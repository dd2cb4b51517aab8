import {
  type AnyStream,
  type DateOrder,
  dateOrderShown,
  type JsonObject,
  parseInstant,
  putYearFirst,
  quote,
  Refusal,
  toIso,
  zoneNamed,
} from '@kappa-mesh/core';
import type { Format } from '../rows/format.ts';
import { asFlag, type ReadSettings } from '../settings.ts';
import { giveDateOrder } from './date-order.ts';
import { numberRewriter } from './numbers.ts';
import { flattened, sentFields } from './payloads.ts';

type Rewrite = (text: string) => string | Refusal;

/** A pipe or a growing file may show its first such date only after reading has begun, so the order is still learnt. */
function timeRewriter({ dateOrder, zone: zoneName, spell = asFlag }: ReadSettings): Rewrite {
  const zone = zoneName === undefined ? undefined : zoneNamed(zoneName);
  let order: DateOrder | undefined = dateOrder;
  return (sent) => {
    let text = sent;
    if (!/^\d{4}/.test(text)) {
      const shown = order ?? dateOrderShown(text);
      if (shown === 'either')
        return new Refusal(`${quote(text)} may have its day or its month first; give ${giveDateOrder(spell)}`);
      order = shown;
      text = putYearFirst(text, order ?? 'day-first');
    }
    if (!zone) return text;
    const ms = parseInstant(text, zone);
    return ms instanceof Refusal ? ms : toIso(ms);
  };
}

/** `flatten` does not say where it found a value, so in a nested payload it is replaced wherever it stands. */
const replaced = (payload: JsonObject, key: string, from: string, to: string): JsonObject =>
  payload[key] === from
    ? { ...payload, [key]: to }
    : (JSON.parse(JSON.stringify(payload), (_key, value: unknown) => (value === from ? to : value)) as JsonObject);

/**
 * Staging sees one record, and neither the file nor the flags. So what they settled (a zone, a date order, a decimal
 * mark) is written into the values. The function returns the payload itself if nothing had to change.
 */
export function rewriter(stream: AnyStream, format: Format, settings: ReadSettings) {
  const { decimal, spell = asFlag } = settings;
  const time = timeRewriter(settings);
  const number = numberRewriter(decimal, format.kind === 'csv' && format.delimiter === ';', spell);
  const rules = sentFields(stream).flatMap((field) => {
    if (field.type === 'time') return [{ field, rewrite: time }];
    const applies = (field.type === 'integer' || field.type === 'decimal') && (format.kind === 'csv' || decimal);
    return applies ? [{ field, rewrite: (text: string) => number(text, field.type === 'integer') }] : [];
  });

  return (payload: JsonObject): JsonObject | Refusal => {
    const fields = flattened(stream, payload);
    let result = payload;
    for (const { field, rewrite } of rules) {
      const key = field.keyIn(fields) ?? field.name;
      const sent = fields[key];
      if (typeof sent !== 'string' || sent === '') continue;
      const text = rewrite(sent);
      if (text instanceof Refusal) return new Refusal(`${field.name}: ${text.reason}`);
      if (text !== sent) result = replaced(result, key, sent, text);
    }
    return result;
  };
}
