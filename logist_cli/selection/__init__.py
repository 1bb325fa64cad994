"""Choosing terms: by significance, by sweeping, or by a criterion."""
