"""What `import dodson` offers a notebook."""
