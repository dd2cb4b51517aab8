/** A listener for `submit` that gets the form's fields by name. The page is never left. */
export const onSubmit =
  (use: (field: (name: string) => string, form: HTMLFormElement) => unknown) =>
  (event: SubmitEvent & { currentTarget: HTMLFormElement }): void => {
    event.preventDefault();
    const data = new FormData(event.currentTarget);
    const field = (name: string): string => {
      const value = data.get(name);
      return typeof value === 'string' ? value : '';
    };
    use(field, event.currentTarget);
  };
