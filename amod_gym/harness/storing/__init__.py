"""The ``--out`` folder: what it holds, and which of its episodes still stand."""
