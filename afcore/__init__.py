"""AF Explorer: see the atria in an atrial fibrillation ECG."""
