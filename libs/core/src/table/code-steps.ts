import { explain, quote } from '../errors.ts';
import type { Field } from '../stream/contract.ts';
import { fitsType, type Value } from '../value.ts';
import type { Item } from './item.ts';
import type { StatefulStep, Step } from './plan.ts';

function checked({ name, type, nullable }: Field, value: unknown): Value {
  if (value === null ? !nullable : !fitsType(type, value)) {
    throw new Error(`${name} must be ${nullable ? 'null or ' : ''}of the type ${type}, but is ${quote(value)}`);
  }
  return typeof value === 'string' ? value.toWellFormed() : value === 0 ? 0 : (value as Value);
}

/** Runs a declaration's own function. One that fails stops the version at that record: passing over it would hide a wrong table. */
export function applyCode(step: Exclude<Step, StatefulStep>, items: Item[]): Item[] {
  const passed: Item[] = [];
  for (const item of items) {
    try {
      if (step.kind === 'filter') {
        if (step.test?.(item.record)) passed.push(item);
        continue;
      }
      const record = { ...item.record };
      for (const field of step.fields) record[field.name] = checked(field, field.value?.(item.record));
      passed.push({ ...item, record });
    } catch (cause) {
      throw new Error(
        `A ${step.kind} step failed at offset ${item.offset} of partition ${item.partition}: ${explain(cause)}. ` +
          'Mend the declaration and give it a new version.',
        { cause },
      );
    }
  }
  return passed;
}
