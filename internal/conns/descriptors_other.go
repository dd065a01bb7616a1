//go:build !unix

package conns

func descriptorLimit() int { return roomyDescriptors }
