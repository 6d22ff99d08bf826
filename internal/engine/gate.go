package engine

// Gate begins every whole operation, before it holds anything.
func Gate() { CheckNotNested() }
