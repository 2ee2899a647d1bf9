"""The automatic method: inpainting, denoising, or both."""
