// Comforts only: every page works without this.

for (const button of document.querySelectorAll('[data-copy]')) {
  const field = document.getElementById(button.dataset.copy);
  const label = button.querySelector('span');
  button.hidden = false;
  button.addEventListener('click', async () => {
    field.select();
    // Browsers offer the clipboard API only over HTTPS.
    const copied = await (navigator.clipboard?.writeText(field.value) ?? Promise.reject()).then(
      () => true,
      () => document.execCommand('copy'),
    );
    label.textContent = copied ? 'Copied' : 'Selected';
    setTimeout(() => (label.textContent = 'Copy'), 2000);
  });
}
