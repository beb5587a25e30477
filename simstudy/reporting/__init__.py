"""Tables, figures and the page. It reads results and computes no fits."""
