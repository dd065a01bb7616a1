package main

// isFilterDescriptors looks for a descriptor loop that ends with the file and
// begins with a Filtering Criteria Descriptor.
func isFilterDescriptors(f file) bool {
	const filterTag = 0x8E
	end := 0
	for end+1 < len(f.data) {
		end += 2 + int(f.data[end+1])
	}
	return end > 0 && end == len(f.data) && f.data[0] == filterTag
}
